"""What happens between the antennas: the link budget, the atmosphere, rain and fading."""
