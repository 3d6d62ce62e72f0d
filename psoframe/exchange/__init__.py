"""Imports and exports runs in the formats of other tools: CSV, IOHprofiler and COCO."""
