"""Anycast migrations and their maps (Di Battista, Squarcella and Nagele, 2012)."""
