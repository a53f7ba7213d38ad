package dev.fxfs.internal.tools.semantics;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.tools.Sandbox;
import org.junit.jupiter.api.Test;

/** POSIX ACLs. */
interface AclCases extends OnMount {
  @Test
  default void anAclGrantsAndTheMaskFollowsTheMode() throws Exception {
    Sandbox.assumeProgram("setfacl");
    Sandbox.assumeProgram("setpriv");
    String out =
        sh(
            """
        reads() { setpriv --reuid=$1 --regid=$1 --clear-groups cat f 2>&1 || true; }
        echo secret >f; chmod 600 f
        reads 7
        setfacl -m u:7:r f; stat -c %a f
        reads 7; reads 8
        chmod g-r f
        reads 7
        setfacl -b f; getfattr -m - f
        """);
    assertThat(out.lines())
        .containsExactly(
            "cat: f: Permission denied",
            "640",
            "secret",
            "cat: f: Permission denied",
            "cat: f: Permission denied");
  }

  @Test
  default void aDefaultAclOverridesTheUmask() throws Exception {
    Sandbox.assumeProgram("setfacl");
    String out =
        sh(
            """
        setfacl -d -m u:7:rwx,g::r-x,o::- .
        umask 077
        touch f; mkdir d; touch d/g; ln -s f s
        stat -c %a f d d/g s
        getfacl -cnE d/g | xargs
        setfacl -k .; touch plain; stat -c %a plain
        """);
    assertThat(out.lines())
        .containsExactly(
            "660",
            "770",
            "660",
            "777",
            "user::rw- user:7:rwx group::r-x mask::rw- other::---",
            "600");
  }

  @Test
  default void copiesKeepTheModeAndTheAcl() throws Exception {
    Sandbox.assumeProgram("setfacl");
    Sandbox.assumeProgram("rsync");
    String out =
        sh(
            """
        mkdir a; touch a/f; ln a/f a/link
        setfacl -m u:daemon:rwx a/f; setfattr -n user.a -v 1 a/f
        cp -a a b; rsync -aHAXS a/ c
        for copy in b c; do
          echo $(stat -c '%a %h' $copy/f; getfacl -c $copy/f; getfattr --only-values -n user.a $copy/f)
        done | uniq
        """);
    assertThat(out.lines())
        .containsExactly("674 2 user::rw- user:daemon:rwx group::r-- mask::rwx other::r-- 1");
  }

  @Test
  default void anAclSetFromOutsideTheGroupDropsSetGid() throws Exception {
    Sandbox.assumeLinux(5, 13, "an ACL that drops the set-gid bit");
    Sandbox.assumeProgram("setfacl");
    Sandbox.assumeProgram("setpriv");
    String out =
        sh(
            """
        touch f; chown 7:8 f; chmod 2755 f
        setpriv --reuid=7 --regid=7 --clear-groups setfacl -m u:9:r f
        stat -c %a f
        """);
    assertThat(out.lines()).containsExactly("755");
  }
}
