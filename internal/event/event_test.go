package event_test

import (
	"context"
	"errors"
	"slices"
	"testing"

	"github.com/packhouse-build/packhouse/internal/db"
	"github.com/packhouse-build/packhouse/internal/db/dbtest"
	"github.com/packhouse-build/packhouse/internal/event"
)

type ripened struct{ Fruit string }

func (ripened) Kind() string { return "fruit.ripen" }

type rotted struct{}

func (rotted) Kind() string { return "fruit.rot" }

func TestSubscriberSharesTheEmittersTransaction(t *testing.T) {
	dbtest.Each(t, func(t *testing.T, d *db.DB) {
		var bus event.Bus
		var heard []string
		sour := errors.New("sour")
		event.Subscribe(&bus, func(_ context.Context, _ *db.Tx, e ripened) error {
			if heard = append(heard, e.Fruit); e.Fruit == "lemon" {
				return sour
			}
			return nil
		})
		emit := func(e event.Event) error {
			return d.Update(t.Context(), func(tx *db.Tx) error { return bus.Emit(t.Context(), tx, e) })
		}
		if err := errors.Join(emit(ripened{"plum"}), emit(rotted{})); err != nil {
			t.Fatal(err)
		}
		if err := emit(ripened{"lemon"}); !errors.Is(err, sour) {
			t.Errorf("the subscriber's error became %v", err)
		}
		stored, err := db.Column[string](t.Context(), d, `SELECT kind || ' ' || payload FROM events ORDER BY id`)
		if want := []string{`fruit.ripen {"Fruit":"plum"}`, "fruit.rot {}"}; !slices.Equal(stored, want) || err != nil {
			t.Errorf("stored %q, %v", stored, err)
		}
		if !slices.Equal(heard, []string{"plum", "lemon"}) {
			t.Errorf("heard %q", heard)
		}
	})
}
