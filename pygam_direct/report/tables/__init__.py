"""Summaries and checks as text, HTML, Markdown and LaTeX."""
