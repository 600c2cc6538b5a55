# Does the job of "packhouse resolve" with the expander of OBS's scheduler.
# Usage: perl bssolv.pl PACKAGES SOURCES CONFIG
# Prints a line for each source: its name, "ok" or "unresolvable", and packages or problems.
use strict;
use warnings;
use lib '/usr/lib/obs-build';
use Build;
use Build::Deb;
use Build::Repo;
use BSSolv;

my ($packages, $sources, $config_file) = @ARGV;
my $config = Build::read_config('x86_64', $config_file);
@$config{qw(type binarytype)} = qw(dsc deb);

# The newest version of each binary, in the form that download on demand gives it.
my %newest;
Build::Repo::parse('deb', $packages, sub {
    my ($p) = @_;
    $p->{evr} = ($p->{epoch} ? "$p->{epoch}:" : '') . $p->{version} . (defined $p->{release} ? "-$p->{release}" : '');
    $p->{path} = delete $p->{location};
    my $old = $newest{$p->{name}};
    $newest{$p->{name}} = $p unless $old && Build::Deb::verscmp($old->{evr}, $p->{evr}) > 0;
}, addselfprovides => 1, normalizedeps => 1);

my $pool = BSSolv::pool->new;
$pool->settype('deb');
$pool->repofromdata('base', \%newest);
undef %newest;
$pool->createwhatprovides;
my $expander = BSSolv::expander->new($pool, $config);
{
    no warnings qw(redefine once);
    *Build::expand = sub { shift; $expander->expand(@_) };
}

open my $in, '<', $sources or die "$sources: $!\n";
while (my $stanza = do { local $/ = ''; <$in> }) {
    $stanza =~ s/^Package:/Source:/;
    my $dsc = Build::Deb::parse($config, [split /\n/, $stanza]);
    my ($ok, @result) = Build::get_deps($config, [], @{$dsc->{deps}});
    print join(' ', $dsc->{name}, $ok ? 'ok' : 'unresolvable', @result), "\n";
}
