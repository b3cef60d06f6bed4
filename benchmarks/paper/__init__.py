"""The simulation studies of Reshef et al. (2016), run on micscan. See docs/paper.md."""
