"""One family of methods a folder. They work on objects, and none imports another."""
