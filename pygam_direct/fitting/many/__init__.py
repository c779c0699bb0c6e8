"""The engine for a batch of responses that share a small, dense design.

Every array has a leading axis of R responses. The families and the criteria are those of a
single fit. Here is only the quick way to the answer: a response that meets any difficulty
is marked as unsettled, and the caller gives it to the careful engine.
"""
