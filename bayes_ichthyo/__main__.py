"""`python -m bayes_ichthyo`."""

from bayes_ichthyo.cli import main

if __name__ == "__main__":
    main()
