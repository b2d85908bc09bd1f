"""A delivery robot in an office corridor, with people, a scanner and a flawed tracker."""
