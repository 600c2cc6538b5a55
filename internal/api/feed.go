package api

import (
	"encoding/xml"
	"fmt"
	"html"
	"net/http"
	"time"

	"github.com/packhouse-build/packhouse/internal/format/obsxml"
	"github.com/packhouse-build/packhouse/internal/notify"
)

// feedDocument is RSS 2.0.
type feedDocument struct {
	XMLName     xml.Name   `xml:"rss"`
	Version     string     `xml:"version,attr"`
	Title       string     `xml:"channel>title"`
	Link        string     `xml:"channel>link"`
	Description string     `xml:"channel>description"`
	Items       []feedItem `xml:"channel>item"`
}

type feedItem struct {
	Title string `xml:"title"`
	Link  string `xml:"link"`
	// Description is HTML to a reader.
	Description string `xml:"description,omitempty"`
	Category    string `xml:"category"`
	Date        string `xml:"pubDate"`
	ID          feedID `xml:"guid"`
}

type feedID struct {
	IsLink bool   `xml:"isPermaLink,attr"`
	Text   string `xml:",chardata"`
}

func (s *server) feed(c *call) error {
	// The path of a failure is logged, and this one is a credential.
	c.r.URL.Path = notify.FeedPath("")
	login, found, err := s.Notifications.Feed(c.ctx, c.path("secret"))
	if err != nil {
		return err
	}
	base := s.Base(c.r)
	feed := feedDocument{Version: "2.0", Title: "Notifications for " + login, Link: base + "/my/notifications", Description: "What has happened at " + base}
	for _, n := range found {
		feed.Items = append(feed.Items, feedItem{
			n.Title, base + n.Link, html.EscapeString(n.Text), n.Topic, time.Unix(n.Time, 0).UTC().Format(time.RFC1123Z),
			feedID{Text: fmt.Sprintf("notification-%d-%d", n.ID, n.Time)},
		})
	}
	body, err := obsxml.Encode(feed)
	if err != nil {
		return err
	}
	c.w.Header().Set("Cache-Control", "private, no-cache")
	return c.send(http.StatusOK, "application/rss+xml; charset=utf-8", body)
}
