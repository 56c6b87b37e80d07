"""Playing one move after another: time, passing, resigning, counting and analysis."""
