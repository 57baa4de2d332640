"""The one gateway for solves. Private."""
