"""``python -m slipfield``."""

from slipfield._cli import main

if __name__ == "__main__":
    main()
