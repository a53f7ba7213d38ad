package dev.fxfs.internal.tools;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Switching between read-only and writable, and mounting a volume twice, through mount(8). */
@Timeout(value = 300, threadMode = Timeout.ThreadMode.SEPARATE_THREAD)
class RemountTest {
  @RegisterExtension final Sandbox box = new Sandbox();

  /** mount(8) looks only in /sbin, which gives way to the links. {@code fails TEXT COMMAND...}. */
  static final String PRELUDE =
      """
      trap 'echo "line $LINENO: $BASH_COMMAND" >&2' ERR; set -E
      mkdir sbin mnt other
      for type in '' fuse. fuseblk.; do ln -s "$(command -v fxfs)" sbin/mount.${type}fxfs; done
      mount --bind sbin /sbin
      fails() { ! "${@:2}" &>said && grep -q -- "$1" said || { cat said >&2; false; }; }
      shows() { [[ $(findmnt -rno VFS-OPTIONS,FS-OPTIONS $PWD/$1) == $2 ]]; }
      """;

  @ParameterizedTest(name = "loop device: {0}, driver: {1}")
  @CsvSource({"true,kernel", "false,jnr-fuse"})
  void theServerFollowsTheKernelBothWays(boolean loopDevice, String driver) throws Exception {
    Sandbox.assumeDriver(driver);
    Path device = box.format("32M", loopDevice);
    String script =
        """
        mkdir source; echo old >source/old; fxfs import $1 source &>/dev/null
        before=$(cksum <$1)
        mount -t fuse.fxfs -o ro,nodev,commit=3600,strictatime,driver=$2 $1 mnt
        exec 3<mnt/old
        [[ $(cksum <$1) == "$before" ]]
        mount -o remount,rw mnt
        shows mnt 'rw,nodev,* rw,*'
        rm mnt/old; echo new >mnt/new; seq 20000 >mnt/unread
        read -r line <&3; [[ $line == old ]]; exec 3<&-

        mount -t fxfs -o noexec $1 other
        shows other 'rw,noexec,*'
        exec 3>>other/new
        echo more >&3; [[ $(<mnt/new) == $'new\\nmore' ]]
        fails busy mount -o remount,ro mnt
        exec 3>&-
        fxfs umount other

        mount -o remount,ro,nosuid mnt
        shows mnt 'ro,nosuid,nodev,* ro,*'
        cp $1 copy.img; fxfs cat copy.img new
        fails Read-only touch mnt/x
        fails 'mounted read-only' fxfs import $1 source
        fails 'mounted read-only' fxfs label mnt changed
        fails 'mounted read-only' mount -t fxfs $1 other
        fxfs scrub mnt >/dev/null

        mount -i -o remount,rw mnt
        fxfs rm mnt new 2>/dev/null || [[ $2 == jnr-fuse ]]
        mount -i -o remount,ro mnt
        fails 'mounted read-only' fxfs snapshot create mnt never
        accessed=$(stat -c %x mnt/unread)
        dd if=mnt/unread of=/dev/null iflag=direct status=none
        [[ $(stat --cached=never -c %x mnt/unread) == "$accessed" ]]
        fxfs umount mnt
        """;

    assertThat(box.shPrivately(PRELUDE + script, device, driver).ok()).isEqualTo("new\nmore\n");
    box.fxfs("fsck", "--data", device).ok();
  }

  @Test
  void aDeviceWithAnotherReaderStaysReadOnlyAndAnEncryptedOneKeepsItsKey() throws Exception {
    String script =
        """
        echo secret >key; mkdir source; echo kept >source/f
        fxfs mkfs --size 32M --encrypt --key-file key --from source disk.img &>/dev/null
        mount -t fxfs -o ro,key_file=key disk.img mnt; rm key
        mkfifo locked done
        python3 -c 'import fcntl; f = open("disk.img"); fcntl.lockf(f, fcntl.LOCK_SH)
        open("locked", "w").close(); open("done").read()' &
        cat locked
        fails 'in use' mount -o remount,rw mnt
        shows mnt 'ro,* ro,*'; cat mnt/f
        : >done; wait $!
        mount -o remount,rw mnt
        echo added >>mnt/f; cat mnt/f
        umount mnt
        """;

    assertThat(box.shPrivately(PRELUDE + script).ok()).isEqualTo("kept\nkept\nadded\n");
    box.fxfs("fsck", "--data", box.path("disk.img")).ok();
  }
}
