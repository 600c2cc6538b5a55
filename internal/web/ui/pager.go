package ui

// Pager is one page of a list, chosen by the parameter "page". {{template "pager" .Pager}} shows it.
type Pager struct {
	// Offset is how many items come before the page, and Size how many it has at most.
	Offset, Size int
	// Total is negative if it is not known.
	Total int
	// First and Last count the items shown from 1. Previous and Next are addresses, or empty.
	First, Last    int
	Previous, Next string

	call *Call
}

// maxPage keeps an offset far from overflowing.
const maxPage = 1 << 20

// Pager returns the page that is asked for. Complete it with Of or Found.
func (c *Call) Pager(size int) (*Pager, error) {
	n, err := c.Number("page")
	return &Pager{Offset: (int(min(max(n, 1), maxPage)) - 1) * size, Size: size, Total: -1, call: c}, err
}

// Of says how many items there are in all.
func (p *Pager) Of(total int) {
	p.Found(max(0, min(p.Size, total-p.Offset)), p.Offset+p.Size < total)
	p.Total = total
}

// Found says how many items the page has, and whether more follow.
func (p *Pager) Found(shown int, more bool) {
	number := p.Offset/p.Size + 1
	p.First, p.Last = p.Offset+1, p.Offset+shown
	switch {
	case number == 2, number > 2 && shown == 0:
		p.Previous = p.call.Here("page", "")
	case number > 2:
		p.Previous = p.call.Here("page", number-1)
	}
	if more {
		p.Next = p.call.Here("page", number+1)
	}
}

// Cut returns the page's part of all items, and completes the pager.
func Cut[T any](p *Pager, all []T) []T {
	p.Of(len(all))
	return all[min(p.Offset, len(all)):min(p.Offset+p.Size, len(all))]
}
