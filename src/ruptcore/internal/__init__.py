"""What the engine and ruptinv share, and users need not know. It may change in any release."""
