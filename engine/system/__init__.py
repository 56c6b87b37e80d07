"""What all of Fupan stands on: compiling, files, the machine and errors. It imports nothing heavy."""
