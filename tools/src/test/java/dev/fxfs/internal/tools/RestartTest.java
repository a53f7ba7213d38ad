package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Mounts whose server is killed come back by themselves. */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RestartTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  private static final String PRELUDE =
      RemountTest.PRELUDE
          + """
          unset FXFS_RESTARTS
          log=$FXFS_LOG
          await() { for _ in {1..600}; do "$@" &>/dev/null && return; sleep 0.05; done; false; }
          server() { grep -o ' mounted .* process [0-9]*$' $log | tail -1 | grep -o '[0-9]*$'; }
          isNew() { [[ $(server) != $1 ]]; }
          restart() { local old=$(server); kill -9 $old; await isNew $old; }
          hasEnded() { [[ ! -e /proc/$1/exe ]]; }
          """;

  @Test
  void allMountsOfABlockDeviceReturnAndNeverUncoverTheirDirectories() throws Exception {
    Sandbox.assumeLinux(6, 5, "mounting beneath a mount");
    Path device = box.format("64M", true);
    String script =
        """
        mkdir bare part gone; mount --bind . bare; mount --make-rshared /
        for volume in home gone; do fxfs volume create $1 $volume >/dev/null; done
        mount -t fxfs -o noatime,nodev $1 mnt
        mkdir mnt/{home,tmp,dir}; mount -t tmpfs tmpfs mnt/tmp; echo foreign >mnt/tmp/f
        mount -t fxfs -o volume=home $1 mnt/home
        mount -t fxfs -o volume=gone $1 gone; umount gone
        mount --bind -o ro mnt/dir part
        echo first >mnt/dir/f; echo second >mnt/home/f
        mount -o remount,ro mnt/home
        table() { findmnt -rno TARGET,VFS-OPTIONS,FSROOT | grep "^$PWD/" | sort; }
        before=$(table)
        cat /proc/$(server)/comm
        exec 3>>mnt/dir/f

        (until [[ -e stop ]]; do echo x >mnt/probe || sleep 0.001; done) 2>/dev/null 3>&- &
        restart; restart
        touch stop; wait $!
        fails 'not connected' bash -c 'echo lost >&3'
        [[ -z $(ls -A bare/mnt) ]]
        diff <(table) - <<<"$before"
        cat part/f mnt/home/f mnt/tmp/f
        fails Read-only touch mnt/home/x
        exec 3>&-
        isClaimed() { ! python3 -c "import os; os.open('$1', os.O_EXCL)"; }
        await isClaimed $1

        last=$(server); supervisor=$(pgrep -P $last -f fxfs-supervisor)
        umount mnt/tmp; kill $last; await hasEnded $last; hasEnded $supervisor
        [[ -z $(findmnt -t fuse.fxfs,fuseblk.fxfs || true) ]]
        """;

    assertThat(box.shPrivately(PRELUDE + script, device).ok())
        .isEqualTo("fxfs\nfirst\nsecond\nforeign\n");
    box.fxfs("fsck", "--data", device).ok();
  }

  @Test
  void whatKeepsDyingOrLacksItsPassphraseStaysDeadUntilMountDashA() throws Exception {
    Path image = box.format("32M", false);
    String script =
        """
        export FXFS_RESTARTS=1
        echo secret >key; fxfs volume create --encrypt --key-file key $1 vault >/dev/null
        echo "$1 $PWD/mnt fuse.fxfs defaults" >fstab
        mount -T fstab -a; echo kept >mnt/f
        fxfs mount --volume vault --key-file - $1 other <key
        restart
        cat mnt/f
        fails 'not connected' touch other/x
        fxfs info $1 | grep -c "^Dead mount.*$PWD/other"

        kill -9 $(server)
        await findmnt -S dead:$1 -M $PWD/mnt
        grep -c 'keeps dying' $log
        fails 'not connected' touch mnt/x
        fails killed fxfs info mnt
        mount -T fstab -a
        cat mnt/f
        fxfs umount other 2>/dev/null
        last=$(server); supervisor=$(pgrep -P $last -f fxfs-supervisor)
        umount mnt; await hasEnded $last; hasEnded $supervisor
        [[ -z $(findmnt -t fuse.fxfs,fuseblk.fxfs || true) ]]
        """;

    assertThat(box.shPrivately(PRELUDE + script, image).ok()).isEqualTo("kept\n1\n1\nkept\n");
  }

  @Test
  void anOrdinaryUsersMountReturnsWithItsKeyFile() throws Exception {
    String script =
        """
        log=.local/state/fxfs.log; echo secret >key
        as 65534 fxfs mount --create 16M --key-file key -o noexec disk.img mnt/own
        as 65534 sh -c 'echo mine >mnt/own/f'
        restart
        as 65534 cat mnt/own/f
        shows mnt/own 'rw,nosuid,nodev,noexec,*'
        as 65534 fxfs umount mnt/own
        """;

    assertThat(box.shWithUsers(PRELUDE + "chmod 777 mnt\n" + script).ok()).isEqualTo("mine\n");
  }

  @Test
  void postgresUnderLoadKeepsItsBalancesAndEveryCommitAndRollsBack() throws Exception {
    Sandbox.assumeProgram("pgbench");
    String recipe =
        Recipe.named("PostgreSQL").asFunctions(box, "prepare", "create", "snapshot", "rollBack");
    String script =
        """
        PATH=$(printf '%s\\n' /usr/lib/postgresql/*/bin | sort -V | tail -1):$PATH
        export PGHOST=$PWD PGDATA=$PWD/srv/db/data LC_ALL=C
        pg() { as $(id -u postgres) "$@"; }
        start() { pg pg_ctl -sw -l $PGDATA/server.log start; }
        ask() { pg psql -XAtc "$1"; }
        audit() {
          ask "select count(*) $1,
            sum(delta) = (select sum(abalance) from pgbench_accounts),
            sum(delta) = (select sum(tbalance) from pgbench_tellers),
            sum(delta) = (select sum(bbalance) from pgbench_branches) from pgbench_history"
          pg pg_ctl -sw stop
          pg pg_checksums >/dev/null
          grep -c 'automatic recovery in progress' $PGDATA/server.log >/dev/null
        }
        # The server listens only on a socket in the sandbox.
        initdb() {
          command initdb "$@"
          printf '%s\\n' "listen_addresses = ''" "unix_socket_directories = '$PGHOST'" \\
            >>$PGDATA/postgresql.conf
        }
        export -f initdb
        truncate -s 512M disk.img
        prepare >/dev/null
        trap 'kill -QUIT ${postmaster:-} 2>/dev/null || true' EXIT
        pg bash -ec create >/dev/null; postmaster=$(head -1 $PGDATA/postmaster.pid)
        pg pgbench -iq 2>/dev/null
        pg pgbench -n -c 4 -T 100 &>pgbench.log &
        rows() { ask 'select count(*) from pgbench_history'; }
        hasLoad() { (($(rows) >= $1)); }
        await hasLoad 250
        snapshot; later=$(rows)
        await hasLoad $((later + 250))
        restart
        wait $! || true
        done=$(sed -n 's/.*actually processed: //p' pgbench.log)
        ((done >= later + 246))
        kill -QUIT $postmaster 2>/dev/null || true
        await start; postmaster=$(head -1 $PGDATA/postmaster.pid)
        audit ">= $done"
        rollBack
        await start; postmaster=$(head -1 $PGDATA/postmaster.pid)
        audit "between 250 and $later + 4"
        fxfs umount srv/db
        """;
    assertThat(box.shWithUsers(PRELUDE + recipe + script).ok()).isEqualTo("t|t|t|t\n".repeat(2));
    box.fxfs("fsck", "--data", box.path("disk.img")).ok();
  }
}
