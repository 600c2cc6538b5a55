package prjconf

import "strings"

// list is the value of a keyword that adds up, and from which "!" removes.
type list struct {
	all []string
	// latest holds the position in all of each entry that counts.
	latest map[string]int
	// moves says that an entry given again goes to the end, as where the last one wins.
	moves bool
}

func (l *list) add(entry string) {
	_, present := l.latest[entry]
	switch {
	case entry == "!*":
		clear(l.latest)
	case strings.HasPrefix(entry, "!"):
		delete(l.latest, entry[1:])
	case !present || l.moves:
		l.latest[entry], l.all = len(l.all), append(l.all, entry)
	}
}

func (l *list) entries() []string {
	var entries []string
	for i, entry := range l.all {
		if position, ok := l.latest[entry]; ok && position == i {
			entries = append(entries, entry)
		}
	}
	return entries
}

// addTo adds entries to one of the Config's lists.
func (p *parser) addTo(field *[]string, moves bool, entries ...string) {
	l := p.lists[field]
	if l == nil {
		l = &list{latest: map[string]int{}, moves: moves}
		p.lists[field] = l
	}
	for _, entry := range entries {
		l.add(entry)
	}
}

// assign handles "KEY VALUE...", "!KEY" and "!*".
func assign(table map[string][]string, words []string) {
	switch {
	case len(words) == 0:
	case words[0] == "!*":
		clear(table)
	case words[0][0] == '!':
		delete(table, words[0][1:])
	default:
		table[words[0]] = words[1:]
	}
}
