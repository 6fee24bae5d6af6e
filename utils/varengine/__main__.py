"""`python -m varengine`."""

from varengine.cli import main

if __name__ == "__main__":
    main()
