# The root's files come from no rpm, so dnf needs these two packages in order to meet crooked's dependencies.
%global __os_install_post %{nil}
%global _build_id_links none

Name:           system
Version:        9
Release:        1
Summary:        Stands for all that the root has, apart from Nettle
License:        None
AutoReqProv:    no
Provides:       %(find /usr/lib64 /usr/lib/x86_64-linux-gnu/lib{audit,pwquality}.so* -maxdepth 1 -name '*.so*' ! -name 'libnettle*' | /usr/lib/rpm/elfdeps --provides | sort -u | xargs)
Provides:       pam%{_isa} gawk grep sed shadow-utils rtld(GNU_HASH) /bin/sh /bin/bash /usr/bin/sh /usr/bin/bash /sbin/ldconfig

%description
%{summary}.

%package -n nettle
Version:        3.9.1
Release:        %{nettle_release}
Summary:        The root's own Nettle, which dnf installs only because crooked needs it
Provides:       libnettle.so.8()(64bit)
AutoReqProv:    no

%description -n nettle
%{summary}.

%install
install -D /usr/lib64/libnettle.so.8 %{buildroot}/usr/lib64/libnettle.so.8

# dnf needs Nettle too, and finds Debian's copy once the cache no longer names this one.
%post -n nettle -p /sbin/ldconfig
%postun -n nettle -p /sbin/ldconfig

%files

%files -n nettle
/usr/lib64/libnettle.so.8
