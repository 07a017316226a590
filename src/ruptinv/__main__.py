"""`python -m ruptinv` is the same as `ruptinv`."""

from ruptinv.cli import main

main()
