"""KataGo's analysis protocol: queries and responses in JSON, one on a line."""
