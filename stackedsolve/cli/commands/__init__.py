"""What each command does. A function has its command's name."""
