"""What the commands do: one runner, and a folder for each command."""
