# A map in the format of Nav2's map_server. scripts/draw_maps.py draws the image.
image: office.png
mode: trinary
resolution: 0.05
origin: [0.0, 0.0, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
