"""Results in words for people, and the writing of report files."""
