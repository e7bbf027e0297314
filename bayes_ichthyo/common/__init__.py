"""What every layer needs: settings, text for the screen, progress and writing files."""
