"""Ordinary plants of many kinds, as steady states on arrays. Temperatures are in °C.

The seed draws the size, load, season, stops, instrument errors and fouling law, and how k follows load.
Liquids pass in pure counterflow.
"""
