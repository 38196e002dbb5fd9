"""The link on the matrices of all active beams, under any built-in precoder."""
