package build

import (
	"context"
	"slices"
	"strings"

	"github.com/packhouse-build/packhouse/internal/account"
	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/plan"
)

// MaxColumns bounds the targets of a Matrix.
const MaxColumns = 40

// Urgency lists the states of units, those that call for attention first.
var Urgency = []plan.Code{
	plan.Failed, plan.Unresolvable, plan.Broken, plan.Building, plan.Finished, plan.Scheduled, plan.Blocked,
	plan.Succeeded, plan.Locked, plan.Disabled, plan.Excluded, Unknown,
}

// Tally is how many units are in one state.
type Tally struct {
	Code  plan.Code
	Units int
}

// Tallies returns the counts that are not 0, by Urgency.
func Tallies(counts map[plan.Code]int) (tallies []Tally) {
	for _, code := range Urgency {
		if counts[code] > 0 {
			tallies = append(tallies, Tally{code, counts[code]})
		}
	}
	return tallies
}

// Window chooses a part of a project's matrix. An empty list selects all.
type Window struct {
	Repositories, Archs []string
	// A row is shown if it is of one of Packages, has Text in its name in any case, and has one
	// of Codes in some column.
	Packages, Codes []string
	Text            string
	Offset, Limit   int
}

// Column is a target, with the counts of all its units. It has no Statuses.
type Column struct {
	Result
	Tallies []Tally
}

// Row is one unit in each column. Details are cut short, and Code is empty where the target lacks it.
type Row struct {
	Unit  string
	Cells []Status
}

// Matrix is the states of a project's units by target.
type Matrix struct {
	Columns []Column
	// Omitted counts the targets beyond MaxColumns.
	Omitted int
	Rows    []Row
	// More says that rows follow.
	More bool
}

// Matrix returns a window on a project's states, and a channel that is closed when they may have
// changed. What it reads from the database follows the changes since the last call, not the project's size.
func (s *Service) Matrix(ctx context.Context, actor account.User, project string, w Window) (*Matrix, <-chan struct{}, error) {
	p, err := s.projects.CheckRead(ctx, s.db, actor, project)
	if err != nil {
		return nil, nil, err
	}
	if err := obsxml.CheckText("filter", w.Text, obsxml.MaxName); err != nil {
		return nil, nil, err
	}
	changed := s.db.Watch(resultsTopic(p.ID))
	targets, err := s.selectTargets(ctx, s.db, actor, p, &Filter{Repositories: w.Repositories, Archs: w.Archs, Codes: w.Codes})
	if err != nil {
		return nil, nil, err
	}
	m := &Matrix{Omitted: max(0, len(targets)-MaxColumns)}
	var lists [][]*Status
	for _, t := range targets[:len(targets)-m.Omitted] {
		result, err := s.targetResult(ctx, s.db, t)
		if err != nil {
			return nil, nil, err
		}
		b, err := s.board(ctx, t)
		if err != nil {
			return nil, nil, err
		}
		if len(w.Packages) > 0 {
			b.statuses = b.only(w.Packages)
		}
		m.Columns, lists = append(m.Columns, Column{result, Tallies(b.counts)}), append(lists, b.statuses)
	}
	g, err := s.grants(ctx, s.db, s.user(ctx, s.db, actor), p)
	if err != nil {
		return nil, nil, err
	}
	m.fill(lists, w, g)
	return m, changed, nil
}

// fill merges the columns' sorted lists until the window is full.
func (m *Matrix) fill(lists [][]*Status, w Window, g *grants) {
	text, cells := strings.ToLower(w.Text), make([]Status, len(lists))
	for skip := w.Offset; ; {
		name := nextRow(lists, cells)
		switch {
		case name == "":
			return
		case !strings.Contains(strings.ToLower(name), text):
		case !slices.ContainsFunc(cells, func(s Status) bool { return selects(w.Codes, string(s.Code)) }):
		case skip > 0:
			skip--
		case len(m.Rows) == w.Limit:
			m.More = true
			return
		default:
			if !g.of(name).sources {
				for i := range cells {
					cells[i].Details = "" // they quote the recipe
				}
			}
			m.Rows = append(m.Rows, Row{name, slices.Clone(cells)})
		}
	}
}

// nextRow moves the first unit of all from the lists into cells, and returns its name.
func nextRow(lists [][]*Status, cells []Status) (name string) {
	for _, list := range lists {
		if len(list) > 0 && (name == "" || list[0].Unit < name) {
			name = list[0].Unit
		}
	}
	for i, list := range lists {
		if cells[i] = (Status{}); len(list) > 0 && list[0].Unit == name {
			cells[i], lists[i] = *list[0], list[1:]
		}
	}
	return name
}
