"""Tracks in files of named arrays: MAT, HDF5, npy and npz.

    file -> variables -> candidates -> Table or Spots

Each kind of file is first loaded into the one plain form that `variables` describes, within the
limits that `limits` keeps. `candidates` then finds the variables that hold tracks, whatever the
kind of file, with a module for each layout.
"""
