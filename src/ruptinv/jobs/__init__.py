"""What the commands do: one runner, one table of commands, and a folder for each command."""
