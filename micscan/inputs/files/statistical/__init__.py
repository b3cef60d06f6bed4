"""The files of Stata, SAS, SPSS and R, whose columns have types, labels and declared gaps."""
