"""What writes the manual's references and pictures, and the bundled scenarios' files."""
