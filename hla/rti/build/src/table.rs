//! Writes the C++ that comes from the table of services and exceptions.

use paceline_hla::{ExceptionKind, Kind, Row, Service};

/// The text of `table.inc`, which `ambassador.cc` includes.
pub(crate) fn source() -> String {
    let services = Service::ALL
        .iter()
        .filter(|service| !matches!(service, Service::Construct | Service::Destruct))
        .map(|service| member_function(*service));
    let exceptions = ExceptionKind::ALL.iter().map(|kind| format!("EXCEPTION({})\n", kind.name()));
    services.chain(exceptions).collect()
}

fn member_function(service: Service) -> String {
    let Row { name, params, result, .. } = service.row();
    let mut declared: Vec<String> = Vec::new();
    let mut passed = String::new();
    for (index, spelling) in params.iter().copied().map(Kind::spelling).enumerate() {
        declared.push(format!("{spelling} p{index}"));
        passed += &format!(", {}p{index}", if spelling.ends_with('&') { "&" } else { "" });
    }
    format!(
        "{result} RTI::RTIambassador::{name}({declared}) {{\n    \
             return call<{result}>(client_, {number}{passed});\n\
         }}\n",
        result = result.spelling(),
        declared = declared.join(", "),
        number = service as u32,
    )
}
