package changes

import (
	"cmp"
	"html/template"
	"path"
	"slices"

	"github.com/packhouse-build/packhouse/internal/fault"
	"github.com/packhouse-build/packhouse/internal/issue"
	"github.com/packhouse-build/packhouse/internal/source"
	"github.com/packhouse-build/packhouse/internal/web/ui"
)

// Params are those of a page that shows a Part alone. file chooses one, line the page of it that
// has the line with that ID, and raw downloads the diff.
const Params = "file line page raw"

// Bounds on a page. They keep it below 150 kB compressed, even where the text is random.
const (
	pageFiles, pageLines, pageBytes = 100, 2000, 100 << 10
	// glanceLines is how many lines a file shows among others, and glanceFiles how many files a
	// diff shows among others.
	glanceLines, glanceFiles = 300, 10
	maxIssues                = 100
	// compareTime leaves time to show the files that could be compared.
	compareTime = ui.PageTime * 2 / 3
)

// Compare makes a diff. It fills in which revisions that is of.
type Compare func(source.DiffOptions) (*source.Diff, error)

// Part is one diff on a page.
type Part struct {
	Compare Compare
	// Prefix tells the IDs of its elements from those of other parts.
	Prefix string
	// Address is that of the page that shows it alone. It is empty if this page does.
	Address string
	// Threads stand below their lines, each for as long as its Version is that of the file.
	Threads []Thread
	// Form, unless nil, lets the viewer comment on a line, which the parameter "comment" names.
	Form func(at Spot, version string) (template.HTML, error)
}

// Thread is what has been said on a line.
type Thread struct {
	Spot
	Version string
	HTML    template.HTML
}

// Sheet is the room for diffs on one page.
type Sheet struct {
	c            *ui.Call
	budget       *source.DiffBudget
	lines, bytes int
}

// NewSheet returns an empty one.
func NewSheet(c *ui.Call) *Sheet {
	return &Sheet{c, source.NewDiffBudget().Within(compareTime), pageLines, pageBytes}
}

// Shown is a diff as its page has it.
type Shown struct {
	*source.Diff
	HTML template.HTML
}

type diffView struct {
	*source.Diff
	Part
	Listed                 []fileView
	Total, Added, Removed  int
	Issues                 []issue.Mention
	MoreIssues             bool
	Pager                  *ui.Pager
	Whole, Download, Other string
}

var diffTemplate = ui.Parse(files, "diff.html")

// Show renders a diff within what is left of the sheet.
func (s *Sheet) Show(p Part) (Shown, error) {
	c, v, chosen := s.c, &diffView{Part: p, Pager: &ui.Pager{}}, ""
	if p.Address == "" {
		chosen, v.Address = c.Param("file"), c.Here("file", "", "line", "", "page", "", "comment", "")
	}
	var err error
	if v.Diff, err = p.Compare.only(chosen, s.budget); err != nil {
		return Shown{}, err
	}
	all := Files(v.Diff)
	for _, f := range all {
		added, removed := f.counts()
		v.Total, v.Added, v.Removed = v.Total+1, v.Added+added, v.Removed+removed
	}
	if v.Download = ui.Query(v.Address, "raw", true, "file", chosen); chosen != "" {
		err = s.showOne(v, all, chosen)
	} else {
		err = s.showMany(v, all, p.Address == "")
	}
	if err != nil {
		return Shown{}, err
	}
	html, err := diffTemplate.Fragment("diff", v)
	return Shown{v.Diff, html}, err
}

// only compares no file but one, if one is named, which then has the whole budget to itself.
func (compare Compare) only(filePath string, budget *source.DiffBudget) (*source.Diff, error) {
	o := source.DiffOptions{Budget: budget}
	if filePath != "" {
		names, err := compare(source.DiffOptions{Style: source.DiffNames})
		if err != nil {
			return nil, err
		}
		f := find(names, filePath)
		if f == nil {
			return nil, errUnchanged(filePath)
		}
		o.Files = []string{f.Name, cmp.Or(f.Old, f.New).Name}
	}
	return compare(o)
}

func errUnchanged(filePath string) error {
	return fault.NotFound("unknown_file", "This diff has no file %.300q", filePath)
}

func pick(all []File, filePath string) (File, error) {
	if i := slices.IndexFunc(all, func(f File) bool { return f.Path == filePath }); i >= 0 {
		return all[i], nil
	}
	return File{}, errUnchanged(filePath)
}

// showMany shows the start of each file of a page, for as long as there is room.
func (s *Sheet) showMany(v *diffView, all []File, alone bool) (err error) {
	if alone {
		if v.Pager, err = s.c.Pager(pageFiles); err != nil {
			return err
		}
		all = ui.Cut(v.Pager, all)
	} else if len(all) > glanceFiles {
		all, v.Other = all[:glanceFiles], v.Address
	}
	for _, f := range all {
		var lines []line
		for l := range numbered(f.Hunks) {
			if len(lines) == glanceLines || s.lines <= 0 || s.bytes <= 0 {
				break
			}
			lines, s.lines, s.bytes = append(lines, l), s.lines-1, s.bytes-l.weight()
		}
		shown, err := s.file(v, f, lines)
		if err != nil {
			return err
		}
		shown.Rest = f.Lines - len(lines)
		shown.Open = shown.Talk > 0 || shown.asked || f.Note != "" || f.New != nil && len(lines) > 0
		v.Listed = append(v.Listed, shown)
	}
	issues, complete, err := s.c.Issues.InDiff(s.c.Ctx, v.Diff)
	v.Issues, v.MoreIssues = issues[:min(len(issues), maxIssues)], !complete || len(issues) > maxIssues
	return err
}

// showOne shows a page of one file's lines, or of the files in one archive.
func (s *Sheet) showOne(v *diffView, all []File, filePath string) error {
	f, err := pick(all, filePath)
	if err != nil {
		return err
	}
	if v.Whole = v.Address; f.Archive {
		return s.showMany(v, all, true)
	}
	wanted, err := s.c.Number("page")
	if err != nil {
		return err
	}
	pages, id := [][]line{nil}, fileID(v.Prefix, f.Path)
	sought, weight := s.c.Param("line"), 0
	for l := range numbered(f.Hunks) {
		if len(pages[len(pages)-1]) == pageLines || weight >= pageBytes {
			pages, weight = append(pages, nil), 0
		}
		pages[len(pages)-1], weight = append(pages[len(pages)-1], l), weight+l.weight()
		if wanted == 0 && sought != "" && l.spot(f.Path).within(id) == sought {
			wanted = int64(len(pages))
		}
	}
	n := int(min(max(wanted, 1), int64(len(pages))))
	before := 0
	for _, page := range pages[:n-1] {
		before += len(page)
	}
	v.Pager = &ui.Pager{First: before + 1, Last: before + len(pages[n-1]), Total: f.Lines}
	if n > 1 {
		v.Pager.Previous = ui.Query(v.Address, "file", f.Path, "page", n-1)
	}
	if n < len(pages) {
		v.Pager.Next = ui.Query(v.Address, "file", f.Path, "page", n+1)
	}
	shown, err := s.file(v, f, pages[n-1])
	shown.Open, shown.Address = true, ""
	v.Listed = []fileView{shown}
	return err
}

// Download answers with the diff as a patch, or with that of the file that the address names. No
// line is left out or cut short.
func Download(c *ui.Call, compare Compare, name string) error {
	budget, filePath := source.NewDiffBudget().Within(compareTime), c.Param("file")
	var text []byte
	if filePath == "" {
		d, err := compare(source.DiffOptions{Style: source.DiffPatch, Budget: budget})
		if err != nil {
			return err
		}
		text = d.Text()
	} else {
		d, err := compare.only(filePath, budget)
		if err != nil {
			return err
		}
		f, err := pick(Files(d), filePath)
		if err != nil {
			return err
		}
		d.Style, d.Files = source.DiffPatch, []source.FileDiff{*f.FileDiff}
		text, name = d.Text(), path.Base(filePath)
	}
	c.Attach(name + ".diff")
	return c.Send("application/octet-stream", text)
}
