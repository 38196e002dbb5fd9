"""The link without a precoder, for many beams: only illuminated beams and their users are ever paired.

No interferer is left out, but for those below a user's horizon, which send it nothing.
"""
