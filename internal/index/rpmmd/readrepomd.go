package rpmmd

import (
	"encoding/xml"
	"errors"
	"math"
	"strings"
	"time"
)

// RepomdInfo is what repomd.xml says of its repository.
type RepomdInfo struct {
	// Date is the time of the newest index, or zero.
	Date    time.Time
	Primary ListedFile
}

// ListedFile is one index of repomd.xml.
type ListedFile struct {
	// Location is below the repository's base address.
	Location string
	// Size is 0 where it is not given.
	Size int64
	// Digest is "ALGORITHM:HEX".
	Digest string
}

// ReadRepomd reads repodata/repomd.xml.
func ReadRepomd(text []byte) (*RepomdInfo, error) {
	var doc struct {
		XMLName xml.Name `xml:"repomd"`
		Data    []struct {
			Type     string `xml:"type,attr"`
			Checksum struct {
				Type string `xml:"type,attr"`
				Sum  string `xml:",chardata"`
			} `xml:"checksum"`
			Location struct {
				Href string `xml:"href,attr"`
			} `xml:"location"`
			// Some generators write fractions of a second.
			Timestamp float64 `xml:"timestamp"`
			Size      int64   `xml:"size"`
		} `xml:"data"`
	}
	if err := xml.Unmarshal(text, &doc); err != nil {
		return nil, err
	}
	info := &RepomdInfo{}
	for _, data := range doc.Data {
		if data.Timestamp > 0 && data.Timestamp < math.MaxUint32 {
			if date := time.Unix(int64(data.Timestamp), 0).UTC(); date.After(info.Date) {
				info.Date = date
			}
		}
		if data.Type == "primary" {
			info.Primary = ListedFile{data.Location.Href, data.Size, readDigest(data.Checksum.Type, data.Checksum.Sum)}
		}
	}
	if info.Primary.Location == "" || info.Primary.Digest == "" {
		return nil, errors.New("it lists no primary index with a checksum")
	}
	return info, nil
}

func readDigest(algorithm, sum string) string {
	if sum = strings.TrimSpace(sum); sum == "" {
		return ""
	}
	if algorithm == "sha" {
		algorithm = "sha1"
	}
	return strings.ToLower(algorithm + ":" + sum)
}
