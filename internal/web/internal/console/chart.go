package console

// chart is bars in a box that is 10 wide for each column and 100 high.
type chart struct {
	// Axis says what a column is.
	Axis    string
	Series  []series
	Columns []column
	// Beside puts a column's bars side by side, and not on top of each other.
	Beside bool
	// Every labels each column, and not only the first and the last.
	Every bool
	// Top is the count at the top of the box, and Half that in its middle.
	Top, Half, Total int
}

type series struct {
	// Colour is the class that gives it one.
	Colour, Name string
	Total        int
}

type column struct {
	Label string
	// Bars has one for each series.
	Bars []bar
}

type bar struct {
	series
	Count               int
	X, Y, Width, Height float64
}

func (c chart) Width() int    { return 10 * len(c.Columns) }
func (c chart) First() column { return c.Columns[0] }
func (c chart) Last() column  { return c.Columns[len(c.Columns)-1] }

// add appends a column, with a count for each series.
func (c *chart) add(label string, counts ...int) {
	added := column{Label: label}
	for i, n := range counts {
		added.Bars = append(added.Bars, bar{series: c.Series[i], Count: n})
		c.Series[i].Total += n
		c.Total += n
	}
	c.Columns = append(c.Columns, added)
}

// drawn returns the chart with its scale, and its bars in their places.
func (c chart) drawn() chart {
	highest := 0
	for _, col := range c.Columns {
		stacked := 0
		for _, b := range col.Bars {
			if c.Beside {
				stacked = 0
			}
			stacked += b.Count
			highest = max(highest, stacked)
		}
	}
	c.Half = roundUp((highest + 1) / 2)
	c.Top = 2 * c.Half
	for x, col := range c.Columns {
		floor := 100.0
		for i := range col.Bars {
			b := &col.Bars[i]
			b.X, b.Width, b.Height = float64(10*x+2), 6, 100*float64(b.Count)/float64(c.Top)
			if c.Beside {
				b.Width /= float64(len(col.Bars))
				b.X, floor = b.X+float64(i)*b.Width, 100
			}
			floor -= b.Height
			b.Y = floor
		}
	}
	return c
}

// roundUp returns the least number from n on that is one digit and then zeros, and 1 at least.
func roundUp(n int) int {
	unit := 1
	for n > 10*unit {
		unit *= 10
	}
	return max((n+unit-1)/unit*unit, 1)
}
