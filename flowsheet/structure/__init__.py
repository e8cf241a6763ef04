"""Transversal, Dulmage-Mendelsohn partition, blocks and tearing, on bare graphs."""
