"""What the terminal shows of each thing that a command makes."""
