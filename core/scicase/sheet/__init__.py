"""The results of many runs in one grid."""
