package dev.fxfs.internal.archive;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import java.nio.file.Files;
import org.junit.jupiter.api.Test;

/** A user who is not root builds and unpacks a system's tree, as with tar or mksquashfs. */
class FakerootTest extends OnTrees {
  private static final String BUILD =
      """
      mkdir -p t/d; echo su >t/su; ln t/su t/again; ln -s su t/link; mkfifo t/pipe
      chown 0:0 t/su; chmod 4755 t/su; chown 7:8 t/d; chmod 2500 t/d; chown -h 5:6 t/link
      mknod -m 666 t/null c 1 3; mknod -m 660 t/disk b 259 70000
      setfattr -n security.capability -v 0x0100000200200000000000000000000000000000 t/su
      setfattr -n trusted.note -v x t/d; setfattr -n user.note -v y t/su
      fxfs mkfs -q --from t made.img
      tar -cf in.tar -C t su; fxfs mkfs -q --from in.tar tar.img; fxfs import tar.img t /a/b >/dev/null
      fxfs export made.img / out >/dev/null
      for tree in t out; do
        (cd $tree; stat -c '%n %F %a %u:%g %t:%T %h' . *; getfattr -hd -m - -e hex d su) >$tree.txt
      done
      diff t.txt out.txt
      """;

  @Test
  void ownersModesDevicesAndAttributesAreTheFakedOnes() throws Exception {
    Sandbox.assumeRoot();
    Sandbox.assumeProgram("fakeroot");
    Sandbox.assumeProgram("getfattr");
    box.openToAllUsers();
    box.sh("setpriv --reuid=65534 --regid=65534 --clear-groups fakeroot bash -euc \"$1\"", BUILD)
        .ok();

    image = box.path("made.img");
    exporting("/", "real").ok();
    assertThat(
            box.sh("cd real; stat -c '%n %F %a %u:%g %t:%T %h' . *; getfattr -hd -m - -e hex d su")
                .ok())
        .isEqualTo(Files.readString(box.path("t.txt")))
        .contains(
            "su regular file 4755 0:0",
            "null character special file 666 0:0 1:3",
            "link symbolic link 777 5:6",
            "security.capability=",
            "trusted.note=");
    image = box.path("tar.img");
    exporting("/", "imported").ok();
    assertThat(box.sh("stat -c %u:%g imported imported/a").ok()).isEqualTo("0:0\n0:0\n");
    assertThat(survey("imported/a/b")).isEqualTo(survey("real"));
  }

  @Test
  void theUsersOwnMountIsReached() throws Exception {
    Sandbox.assumeProgram("fakeroot");
    String script =
        """
        chown 65534 disk.img; install -d -o 65534 mnt t; as 65534 fxfs mount disk.img mnt
        as 65534 fakeroot sh -ec 'mknod t/null c 1 3; fxfs import mnt t /t >/dev/null'
        as 65534 stat -c '%F %u' mnt/t/null; as 65534 fxfs umount mnt
        """;
    assertThat(box.shWithUsers(script).ok()).isEqualTo("character special file 0\n");
  }
}
