"""From a file of TLEs or OMMs to the element sets of each satellite."""
