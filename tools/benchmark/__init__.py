"""How fast this machine searches and plays."""
