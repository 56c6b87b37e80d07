"""The networks, in torch: AlphaZero's and MuZero's for boards, and a user's own."""
