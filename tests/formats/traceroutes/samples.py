"""One route as each tool prints it. Hop 2 is silent, and hop 3 took 7.5 ms at best."""

import json
from textwrap import dedent

S, A, B, C, T = "192.0.2.50", "192.0.2.1", "198.51.100.7", "198.51.100.8", "203.0.113.9"
ROUTE = f"{A} * {B} {T}"

_TEXTS = {
    "Linux": f"""\
        traceroute to far.example ({T}), 30 hops max, 60 byte packets
         1  gw.example ({A})  0.5 ms  0.6 ms
         2  * *
         3  {B} ({B})  7.5 ms {C} ({C})  8.0 ms
         4  far.example ({T})  9.0 ms  9.1 ms
        """,
    "tracert": f"""\
        Routenverfolgung zu far.example [{T}]
        über maximal 30 Hops:

          1    <1 ms    <1 ms  gw.example [{A}]
          2     *        *     Zeitüberschreitung der Anforderung.
          3   7,5 ms     8 ms  {B}
          4     9 ms     9 ms  far.example [{T}]

        Ablaufverfolgung beendet.
        """,
    "tracepath": f"""\
         1?: [LOCALHOST]                      pmtu 1500
         1:  {A}                               0.5ms
         2:  no reply
         3:  {B}                               7.5ms asymm  4
         4:  {T}                               9.0ms reached
             Resume: pmtu 1500 hops 4 back 4
        """,
    "scamper": f"""\
        traceroute from {S} to {T}
         1  {A}  0.500 ms
         2  *
         3  {B}  7.500 ms
             MPLS Label 24 TC 0 S 1 TTL 1
         4  {T}  9.000 ms
        """,
    "Paris": f"""\
        traceroute [({S}:33456) -> ({T}:33457)], protocol udp, algo hopbyhop, duration 3 s
         1  {A} ({A})  0.500 ms   0.600 ms
         2  * *
         3  {B} ({B})  7.500 ms !T2   7.600 ms !T2
           MPLS Label 24 TTL=2
         4  {T} ({T})  9.000 ms   9.100 ms
        """,
    "Paris, exhaustive": f"""\
        traceroute [({S}:33456) -> ({T}:80)], protocol icmp, algo exhaustive, duration 9 s
         1  P(6, 6) gw.example ({A})  0.500/0.600/0.700/0.100 ms
         2  P(0, 6)
         3  P(11, 11) {B} ({B}):0,2  7.500/7.6/7.7/0.1 ms {C} ({C}):1  8.0/8.0/8.0/0.0 ms
           MPLS Label 24 TTL=1
         4  P(6, 6) {T} ({T})  9.000/9.100/9.200/0.100 ms
        """,
    "Huawei": f"""\
         traceroute to blue {T}({T}), max hops: 30 ,packet length: 40,press CTRL_C to break
         1 {A} 1 ms  1 ms
         2  *  *
         3 {B}[MPLS Label=24/25 Exp=0/5 S=0/1 TTL=1/2] 7.5 ms  8 ms
         4 {T} 9 ms  9 ms
        """,
    "Huawei, LSP": f"""\
          LSP Trace Route FEC: IPV4 PREFIX {T}/32 , press CTRL_C to break.
          TTL   Replier            Time    Type      Downstream
          0                                Ingress   {A}/[30 ]
          1     {A}                1 ms    Transit   192.0.2.2/[31 ]
          2     Request time out
          3     {B}                7       Transit   192.0.2.9/[24 ]
          4     {T}                9 ms    Egress
        """,
    "Nokia": f"""\
        traceroute to {T} from {S}, 30 hops max, 40 byte packets
          1   1  {A}  ({A})  0.5 ms
          1   2  {A}  ({A})  0.6 ms
          2   1  0.0.0.0  *
          3   1  {B}  ({B})  7.5 ms
                 returned MPLS Label Stack Object
                    entry  1:  MPLS Label =      24, Exp = 7, TTL =   1, S = 1
          4   1  {T}  ({T})  9.0 ms
        """,
    "Nokia, LSP": f"""\
        lsp-trace to {T}/32: 1 hops min, 30 hops max, 104 byte packets
        1  {A}  rtt=0.5ms rc=8(DSRtrMatchLabel) rsc=1
             DS 1: ipaddr=192.0.2.2 ifaddr=192.0.2.2 iftype=ipv4Numbered MRU=1500
                   label[1]=31 protocol=3(LDP)
        2  *
        3  {B}  rtt=7.5ms rc=8(DSRtrMatchLabel) rsc=1
        4  {T}  rtt=9.0ms rc=3(EgressRtr) rsc=1
        """,
    "NX-OS": f"""\
        traceroute to {T} ({T}), 30 hops max, 40 byte packets
         1  {A} ({A}) (AS 64500)  0.5 ms  0.6 ms
         2  * *
         3  {B} ({B})  7.5 ms  7.6 ms
              [No MPLS labels]
              [Label=24 E=0 TTL=1 S=0, Label=25 E=0 TTL=1 S=1]
         4  {T} ({T})  9.0 ms  9.1 ms
        """,
    "Cisco, LSP": f"""\
        Tracing MPLS Label Switched Path to {T}/32, timeout is 2 seconds

        Codes: '!' - success, 'Q' - request not sent, '.' - timeout,
          'X' - unknown return code, 'x' - return code 0

        Type escape sequence to abort.
          0 {S} MRU 1500 [Labels: 30 Exp: 0]
        L 1 {A} MRU 1500 [Labels: implicit-null/31 Exp: 0/0] 1 ms
        . 2 *
        R 3 {B} 192.0.2.9 MRU 1504 [Labels: 24 Exp: 0] 7.5 ms, ret code 8
        ! 4 {T} 9 ms
        """,
    "Junos, LSP": f"""\
        me@pe1> traceroute mpls ldp {T}
          Probe options: ttl 64, retries 3, wait 10, paths 16, exp 7, fanout 16

          ttl    Label  Protocol    Address          Previous Hop     Probe Status
            1       30  LDP         {A}              (null)           Success
          FEC-Stack-Sent: LDP
          ttl    Label  Protocol    Address          Previous Hop     Probe Status
            2                       (null)           {A}              No reply
            3       24  LDP         {B}              (null)           Success
            4        3  LDP         {T}              {B}              Egress

          Path 1 via ge-0/0/0.0 destination 127.0.0.64
        """,
    "MikroTik 6": f"""\
        [me@edge] > /tool traceroute src-address={S} address={T}
         # ADDRESS            LOSS SENT    LAST     AVG    BEST   WORST STD-DEV STATUS
         1 {A}                  0%    1   0.5ms     0.5     0.5     0.5       0
         2                      0%    1     0ms
        -- [Q quit|D dump|C-z pause]
         # ADDRESS            LOSS SENT    LAST     AVG    BEST   WORST STD-DEV STATUS
         1 {A}                  0%    2   0.5ms     0.5     0.5     0.5       0
         2                    100%    2 timeout
         3 {B}                33..    2     8ms     7.7     7.5       8     0.2 <MPLS:L=24,E=0>
           {C}
         4 {T}                  0%    2     9ms       9       9       9       0

         # ADDRESS            LOSS SENT    LAST     AVG    BEST   WORST STD-DEV STATUS
         1 {A}                  0%    3   0.5ms     0.5     0.5     0.5       0
        """,
    "MikroTik 7": f"""\
        [me@edge] > /tool/traceroute {T}
        Columns: ADDRESS, LOSS, SENT, LAST, AVG, BEST, WORST, STD-DEV
        #  ADDRESS   LOSS  SENT  LAST     AVG  BEST  WORST  STD-DEV
        0  {A}       0%       2  0.5ms    0.5  0.5   0.5    0
        1            100%     2  timeout
        2  {B}       0%       2  8ms      7.7  7.5   8      0.2
        3  {T}       0%       2  9ms      9    9     9      0
        """,
    "pathping": f"""\
        Détermination de l'itinéraire vers far.example [{T}]
        avec un maximum de 30 sauts :
          0  pc.example [{S}]
          1  gw.example [{A}]
          2     *        *        *
          3  {B}
          4  far.example [{T}]

        Traitement des statistiques pendant 100 secondes...
                    Source vers ici  Ce noeud/lien
        Saut RTT    Perdu/Envoyé = % Perdu/Envoyé = % Adresse
          0                                           pc.example [{S}]
                                        0/ 100 =  0%   |
          1    1ms     0/ 100 =  0%     0/ 100 =  0%  gw.example [{A}]
                                        0/ 100 =  0%   |
          2  ---     100/ 100 =100%   100/ 100 =100%  pc.example [0.0.0.0]
                                        2/ 100 =  2%   |
          3    7ms     2/ 100 =  2%     0/ 100 =  0%  {B}
                                        0/ 100 =  0%   |
          4    9ms     2/ 100 =  2%     0/ 100 =  0%  far.example [{T}]

        Itinéraire déterminé.
        """,
    "Test-NetConnection": f"""\
        ComputerName           : far.example
        RemoteAddress          : {T}
        InterfaceAlias         : Ethernet
        SourceAddress          : {S}
        PingSucceeded          : True
        PingReplyDetails (RTT) : 9 ms
        TraceRoute             : {A}
                                 0.0.0.0
                                 {B}
                                 {T}
        """,
    "Test-Connection": f"""\
           Target: far.example

        Hop Hostname      Ping Latency Status           Source       TargetAddress
                                  (ms)
        --- --------      ---- ------- ------           ------       -------------
          1 {A}              1       1 Success          pc           {T}
          1 {A}              2       1 Success          pc           {T}
          2 {T}              1       * TimedOut         pc           {T}
          3 {B}              1       7 Success          pc           {T}
          4 {T}              1       9 Success          pc           {T}
        """,
    "nmap": f"""\
        Nmap scan report for far.example ({T})
        Host is up (0.0090s latency).
        PORT   STATE SERVICE
        80/tcp open  http

        TRACEROUTE (using port 80/tcp)
        HOP RTT     ADDRESS
        1   0.50 ms gw.example ({A})
        2   ...
        3   7.50 ms {B}
        4   9.00 ms far.example ({T})

        Nmap done: 1 IP address (1 host up) scanned in 3.10 seconds
        """,
    "nmap, XML": f"""\
        <nmaprun scanner="nmap" start="1767225600">
        <host starttime="0"><address addr="{T}" addrtype="ipv4"/>
        <address addr="00:00:5E:00:53:01" addrtype="mac"/>
        <trace proto="icmp">
        <hop ttl="1" ipaddr="{A}" rtt="0.50" host="gw.example"/>
        <hop ttl="3" ipaddr="{B}" rtt="7.50"/>
        <hop ttl="4" ipaddr="{T}" rtt="9.00"/>
        </trace></host></nmaprun>
        """,
    "NextTrace": f"""\
        NextTrace v1.4.0 2025-01-01T00:00:00Z 0000000
        IP Geo Data Provider: Example
        {S} -> {T} (far.example), 30 hops max, 52 bytes payload, ICMP mode
        1   {A}       *                         RFC1918
                                                0.50 ms / 0.60 ms / 0.70 ms
        2   *
        3   {B}    AS64496  [EXAMPLE-BB]     挪威 奥斯陆  360.example
            ae1.core.example                    7.50 ms / * ms
            [MPLS: Lbl 24, TC 0, S 1, TTL 1]
            {C}    AS64496                   Norway Oslo  carrier.example
                                                8.00 ms
        4   {T}     AS64500                   Norway  hosting.example
            far.example                         9.00 ms / 9.10 ms / 9.20 ms
        MapTrace URL: https://map.example/1.html
        """,
    "NextTrace, raw": f"""\
        traceroute to {T}, 30 hops max, 52 bytes payload
        1|{A}||0.50|||||||0.0000|0.0000
        2|*||||||
        3|{B}|ae1.core.example|7.50|64496|Norway||Oslo||carrier.example|59.9000|10.7000
        3|{B}|ae1.core.example|7.60|64496|Norway||Oslo||carrier.example|59.9000|10.7000
        4|{T}||9.00|64500|Norway||||hosting.example|59.9000|10.7000
        """,
    "trippy, table": f"""\
        $ sudo trip {T} -m pretty
        ┌─────┬─────┬───────┬───────┬─────┬──────┬──────┬─────┬──────┬──────┬────────┐
        │ Hop ┆ IPs ┆ Addrs ┆ Loss% ┆ Snt ┆ Recv ┆ Last ┆ Avg ┆ Best ┆ Wrst ┆ StdDev │
        ╞═════╪═════╪═══════╪═══════╪═════╪══════╪══════╪═════╪══════╪══════╪════════╡
        │ 1   ┆ {A} ┆ gw    ┆ 0.0   ┆ 2   ┆ 2    ┆ 0.5  ┆ 0.5 ┆ 0.5  ┆ 0.5  ┆ 0.0    │
        ├╌╌╌╌╌┼╌╌╌╌╌┼╌╌╌╌╌╌╌┼╌╌╌╌╌╌╌┼╌╌╌╌╌┼╌╌╌╌╌╌┼╌╌╌╌╌╌┼╌╌╌╌╌┼╌╌╌╌╌╌┼╌╌╌╌╌╌┼╌╌╌╌╌╌╌╌┤
        │ 2   ┆ ??? ┆ ???   ┆ 100.0 ┆ 2   ┆ 0    ┆ ???  ┆ 0.0 ┆ ???  ┆ ???  ┆ 0.0    │
        │ 3   ┆ {B} ┆ {B}   ┆ 0.0   ┆ 2   ┆ 2    ┆ 8.0  ┆ 7.7 ┆ 7.5  ┆ 8.0  ┆ 0.2    │
        │     ┆ {C} ┆ {C}   ┆       ┆     ┆      ┆      ┆     ┆      ┆      ┆        │
        │ 4   ┆ {T} ┆ {T}   ┆ 0.0   ┆ 2   ┆ 2    ┆ 9.0  ┆ 9.0 ┆ 9.0  ┆ 9.0  ┆ 0.0    │
        └─────┴─────┴───────┴───────┴─────┴──────┴──────┴─────┴──────┴──────┴────────┘
        """,
    "trippy, CSV": f"""\
        Target,TargetIp,Hop,IPs,Addrs,Loss%,Snt,Recv,Last,Avg,Best,Wrst,StdDev
        far.example,{T},1,{A},gw.example,0.00,2,2,0.5,0.50,0.5,0.5,0.00
        far.example,{T},2,???,???,100.00,2,0,???,0.00,???,???,0.00
        far.example,{T},3,{B}:{C},b.example:c.example,0.00,2,2,8.0,7.70,7.5,8.0,0.20
        far.example,{T},4,{T},far.example,0.00,2,2,9.0,9.00,9.0,9.0,0.00
        """,
    "trippy, stream": f"""\
        Tracing to far.example ({T})
        ttl=1 addrs={A} exts= loss_pct=0.0 sent=1 recv=1 last=0.5 best=0.5
        ttl=1 addrs={A} exts= loss_pct=0.0 sent=2 recv=2 last=0.5 best=0.5
        ttl=2 addrs= exts= loss_pct=100.0 sent=2 recv=0 last=0.0 best=0.0
        ttl=3 addrs={B}, {C} exts=mpls(labels=24) loss_pct=0.0 sent=2 recv=2 last=8.0 best=7.5
        ttl=4 addrs={T} exts= loss_pct=0.0 sent=2 recv=2 last=9.0 best=9.0
        """,
    "mtr, old CSV": f"""\
        MTR.0.85;1767225600;OK;{T};1;{A};AS???;500
        MTR.0.85;1767225600;OK;{T};2;???;AS???;0
        MTR.0.85;1767225600;OK;{T};3;{B};AS64496;7500
        MTR.0.85;1767225600;OK;{T};4;{T};AS64500;9000
        """,
    "Globalping, mtr": f"""\
        $ globalping mtr {T} from Oslo
        > Oslo, NO, EU, Example (AS64496)
        Host                          Loss% Drop Rcv  Avg  StDev  Javg
        1. AS??? _gateway ({A})        0.0%    0   3  0.5    0.0   0.1
        2. AS??? (waiting for reply)
        3. AS64496 b.example ({B})     0.0%    0   3  7.5    0.1   0.1
        4. AS64500 {T} ({T})           0.0%    0   3  9.0    0.1   0.1
        """,
}

_HOPS = [(A, 0.5), (None, 0), (B, 7.5), (T, 9.0)]
GLOBALPING = {
    "id": "m1",
    "type": "traceroute",
    "createdAt": "2026-01-01T00:00:00.000Z",
    "target": "far.example",
    "results": [
        {
            "probe": {"city": "Oslo", "country": "NO", "asn": 64496},
            "result": {
                "status": "finished",
                "resolvedAddress": T,
                "hops": [
                    {"resolvedAddress": host, "timings": [{"rtt": rtt}] if host else []}
                    for host, rtt in _HOPS
                ],
            },
        }
    ],
}
_RECORDS = {
    "Globalping": GLOBALPING,
    "trippy, JSON": {
        "info": {"target": {"ip": T, "hostname": "far.example"}},
        "hops": [
            {
                "ttl": ttl,
                "hosts": [{"ip": host, "hostname": host}] if host else [],
                "extensions": [{"mpls": {"members": [{"label": 24}]}}] if host == B else [],
                "loss_pct": "0.00" if host else "100.00",
                "best": f"{rtt:.2f}",
            }
            for ttl, (host, rtt) in enumerate(_HOPS, 1)
        ],
    },
    "NextTrace, JSON": {
        "Hops": [
            [{"Address": host and {"IP": host}, "TTL": ttl, "RTT": int(rtt * 1e6), "MPLS": None}]
            for ttl, (host, rtt) in enumerate(_HOPS, 1)
        ]
    },
}
SCREENS = {name: dedent(text) for name, text in _TEXTS.items()}
SAMPLES = SCREENS | {name: json.dumps(value, indent=2) + "\n" for name, value in _RECORDS.items()}
