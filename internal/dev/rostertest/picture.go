package rostertest

import (
	"bytes"
	"image"
	"image/color"
	"image/png"
)

// Picture returns a PNG file of one colour.
func Picture(width, height int) []byte {
	var b bytes.Buffer
	if err := png.Encode(&b, image.NewPaletted(image.Rect(0, 0, width, height), color.Palette{color.RGBA{R: 36, G: 85, B: 164, A: 255}})); err != nil {
		panic(err) // the size is not positive
	}
	return b.Bytes()
}
