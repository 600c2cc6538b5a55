package main

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

func TestOutletFlags(t *testing.T) {
	for variables, want := range map[string]string{
		"": "<nil> <nil> <nil>",
		"SMTP=smtps://me:sesame@example.org MAIL_FROM=a@example.org": "smtps://example.org:465, from a@example.org",
		"AMQP=amqp://me:sesame@example.org/obs AMQP_PREFIX=plum.obs": "amqp://example.org/obs, exchange pubsub, keys plum.obs.*",
		"SMTP=smtp://example.org":                                    "go together",
		"AMQP_READER=bot":                                            "need --amqp",
		"AMQP=me:sesame@example.org":                                 "--amqp: the broker's address must be",
	} {
		t.Run(want, func(t *testing.T) {
			for variable := range strings.FieldsSeq(variables) {
				name, value, _ := strings.Cut(variable, "=")
				t.Setenv("PACKHOUSE_"+name, value)
			}
			var f outletFlags
			flags := pflag.NewFlagSet("", pflag.ContinueOnError)
			if f.add(flags); flagsFromEnv(flags) != nil {
				t.Fatal("the variables are refused")
			}
			o, err := f.parse()
			if got := fmt.Sprint(o.Mail, o.Bus, err); !strings.Contains(got, want) || strings.Contains(got, "sesame") {
				t.Errorf("%s: got %s", variables, got)
			}
		})
	}
}
