library(testthat)
library(pyssl)

test_check("pyssl")
